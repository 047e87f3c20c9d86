#[harden]
fn outputs(led: &mut Led, uart: &mut impl Write, port: &mut Port, pwm: &mut Pwm, stepper: &mut Stepper, count: &AtomicU32, level: u8) {
    output!(led.toggle()); // hit
    output!(led.set_high());
    output!(uart.write(&[level])); // hit
    output!(uart.flush());
    output!(writeln!(uart, "{level}")); // hit
    output!(port.usart.dr.write(|w| w.bits(level))); // hit
    output!(port.timer.ccr.write(|w| w.bits(level)));
    output!(port.odr.modify(|r, w| w.bits(r.bits() ^ 4))); // hit
    output!(port.odr.modify(|r, w| w.pin().bit(!r.pin().bit()))); // hit
    output!(port.odr.modify(|r, w| w.bits(r.bits() & !(1 << 3) | 4)));
    output!(port.odr.modify(|_, w| w.pin().set_bit()));
    output!(port.level += 1); // hit
    output!(port.level ^= 1); // hit
    output!(port.level |= 1);
    output!(port.level = level);
    output!(count.fetch_add(1, Ordering::Relaxed)); // hit
    output!(count.store(1, Ordering::Relaxed));
    output!(pwm.set_duty(pwm.get_duty() + 1)); // hit
    output!(pwm.set_duty(pwm.max_duty() - 1));
    output!(stepper.nudge());
    output!(stepper.go_to(level));
    output_once!(uart.write_all(b"go"), if = level > 3);
}

#[harden]
fn an_input_is_read_once(pwm: &mut Pwm) {
    let duty: u8 = input!(pwm.get_duty());
    output!(pwm.set_duty(duty.saturating_add(1).min(9)));
}

impl Stepper {
    fn nudge(&mut self) {
        let old: u32 = self.target.read();
        self.target.write(old + 1); // hit
        self.moves += 1; // hit
    }

    fn go_to(&mut self, mut place: u8) {
        let mut word: u32 = self.mode.read() | 1;
        place += 1;
        word += u32::from(place);
        self.target.write(word);
    }

    fn never_put_out(&mut self) {
        self.pin.toggle();
    }
}
