use sitret_runtime::*;

#[on_catastrophe]
fn restart() {}

#[on_catastrophe(now)]
fn reboot(_: Fault) -> ! {
    panic!()
}

fn main() {}
