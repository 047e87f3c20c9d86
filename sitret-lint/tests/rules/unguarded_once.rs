#[harden]
fn block(due: bool, release: &mut Release) {
    output_once!(release.fire()); // hit
    output_once!(release.fire(), if = true); // hit
    output_once!(release.fire(), if = due);
    output!(release.arm(due));
}
