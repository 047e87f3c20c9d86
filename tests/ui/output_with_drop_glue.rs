use sitret_runtime::*;

#[harden]
fn report(lines: &mut Vec<String>, value: u8) {
    output!(lines.push(value.to_string()));
}

fn main() {
    report(&mut Vec::new(), 1);
}
