use sitret_runtime::*;

#[harden]
fn spin(turns: usize) {
    #[bound(turns)]
    loop {}
    #[bound(3)]
    #[bound(4)]
    loop {}
    #[bound(3)]
    let _ = turns;
}

fn main() {}
