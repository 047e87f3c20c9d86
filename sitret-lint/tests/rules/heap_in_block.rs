#[harden]
fn block(value: u8, log: &mut Log) {
    let _ = Box::new(value); // hit
    let _ = vec![value]; // hit
    let _ = [value; 4];
    let _: heapless::Vec<u8, 4> = heapless::Vec::new();
    let _: Vec<u8> = Vec::with_capacity(4); // hit
    let _ = (0..3).collect::<Vec<u8>>(); // hit
    let _ = (0..3).sum::<u8>();
    let mut name = heapless::String::<7>::new();
    let _ = name.push_str("fixed");
    output!(log.note(value));
}

struct Log {
    last: String,
    recent: heapless::Vec<u8, 4>,
}

impl Log {
    fn note(&mut self, value: u8) {
        self.last = value.to_string(); // hit
        let _ = self.last.clone(); // hit
        let _ = self.recent.clone();
    }
}

#[cycle]
fn control() -> ! {
    let _buffer = vec![0; 64];
    loop {}
}
