use sitret_runtime::*;

#[derive(Clone)]
struct Log(String);

#[harden]
fn note(log: &mut Critical<Log>) {
    log.0.clear();
}

fn main() {
    note(&mut Critical::new(Log(String::new())));
}
