use sitret_runtime::*;

#[cycle]
fn control(ready: bool) -> ! {
    wait!(());
    loop {
        let late;
        #[cfg(true)]
        let early = 1 + wait!(1);
        let tick = if ready { continue } else { 1 + wait!(1) };
        wait!();
        output!(());
        const INNER: u8 = 1;
    }
}

#[harden]
fn block() {
    wait!(());
    output_once!((), when = true);
}

fn main() {}
