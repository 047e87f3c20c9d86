#[harden]
fn block(led: &mut Led) {
    // sitret: allow(non_idempotent_output) a lost blink does no harm
    output!(
        led.toggle()
    );
    output!(led.toggle()); // sitret: allow(non_idempotent_output) nor here
    output!(led.set_high()); // sitret: allow(non_idempotent_output) it was a toggle // hit
    output!(led.toggle()); // sitret: allow(non_idempotnt_output) a slip // hit
    output!(led.show("// sitret: allow(recursion) only text"));
}

fn only_under_all() {
    // sitret: allow(unbounded_loop) the clock always starts
    while !is_locked() {}
}
