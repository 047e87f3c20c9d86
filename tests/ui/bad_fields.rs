use sitret_runtime::*;

struct Motor(u8);
struct Axis { level: Critical<u8>, motor: Motor }

impl Axis {
    #[harden]
    fn unnamed(&mut self) { let level = self.level.get(); output!(self.motor.0 = level); }

    #[harden(critical(self.level))]
    fn whole(&mut self) { self.unnamed(); }

    #[harden(critical(self.level))]
    fn unmarked(&mut self) { self.motor.0 = self.level; }

    #[harden(critical(other.level, self.level, self.level.0, by), capacity(by = 2), unsafe(all))]
    fn misnamed(&mut self, by: u8) {}
}

fn main() {}
