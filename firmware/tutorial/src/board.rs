const TIMER_FLAG: *mut u32 = 0x4000_0010 as *mut u32;
const ADC_RESULT: *mut u32 = 0x4001_204C as *mut u32;
const PWM_DUTY: *mut u32 = 0x4000_0434 as *mut u32;

pub struct Timer;
pub struct Tachometer;
pub struct Motor;

impl Timer {
    pub fn wait(&mut self) {
        // SAFETY: a register of the chip.
        unsafe {
            while TIMER_FLAG.read_volatile() & 1 == 0 {}
            TIMER_FLAG.write_volatile(0);
        }
    }
}

impl Tachometer {
    pub fn speed(&mut self) -> f32 {
        // SAFETY: a register of the chip.
        unsafe { ADC_RESULT.read_volatile() as f32 / 4096.0 }
    }
}

impl Motor {
    pub fn set_duty(&mut self, duty: f32) {
        // SAFETY: a register of the chip.
        unsafe { PWM_DUTY.write_volatile((duty * 65535.0) as u32) }
    }
}
