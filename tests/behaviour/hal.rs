//! Devices as embedded-hal and peripheral access crates give them.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::convert::Infallible;

use embedded_hal::digital::{self, InputPin, OutputPin};
use embedded_hal::i2c::{self, ErrorKind, I2c, Operation};
use embedded_hal::pwm::{self, SetDutyCycle};
use sitret_runtime::{Critical, harden};

use crate::rig::undisturbed;

/// A sensor whose every register reads as its address, then its address plus one.
#[derive(Default)]
struct Bus {
    register: u8,
    transactions: Vec<u8>,
}

impl i2c::ErrorType for Bus {
    type Error = ErrorKind;
}

impl I2c for Bus {
    fn transaction(&mut self, address: u8, operations: &mut [Operation<'_>]) -> Result<(), ErrorKind> {
        for operation in operations {
            match operation {
                _ if address != 0x48 => return Err(ErrorKind::Bus),
                Operation::Write(bytes) => self.register = bytes[0],
                Operation::Read(bytes) => bytes.copy_from_slice(&[self.register, self.register + 1]),
            }
        }
        self.transactions.push(self.register);
        Ok(())
    }
}

#[derive(Default)]
struct Pin(u16);

impl digital::ErrorType for Pin {
    type Error = Infallible;
}

impl pwm::ErrorType for Pin {
    type Error = Infallible;
}

impl InputPin for Pin {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.0 != 0)
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(self.0 == 0)
    }
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.set_duty_cycle(0)
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.set_duty_cycle(1)
    }
}

impl SetDutyCycle for Pin {
    fn max_duty_cycle(&self) -> u16 {
        1_000
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Infallible> {
        self.0 = duty;
        Ok(())
    }
}

#[derive(Debug, PartialEq)]
enum Error<E> {
    Bus(E),
    Pin,
}

#[harden]
fn regulate<B: I2c>(
    last: &mut Critical<u16>,
    address: u8,
    bus: &mut B,
    enable: &mut impl InputPin,
    heater: &mut impl SetDutyCycle,
    lamps: &mut [impl OutputPin; 2],
) -> Result<u16, Error<B::Error>> {
    if input!(enable.is_low()).map_err(|_| Error::Pin)? {
        return Ok(0);
    }
    output!(bus.write(address, &[0x10, *last as u8]).map_err(Error::Bus)?);
    let mut bytes: [u8; 2] = [0; 2];
    input!(bus.write_read(address, &[0x01], &mut bytes).map_err(Error::Bus)?);
    *last = u16::from_be_bytes(bytes);
    input!(bus.write_read(address, &[0x03], &mut bytes).map_err(Error::Bus))?;
    output!(heater.set_duty_cycle(*last + u16::from(bytes[1])).map_err(|_| Error::Pin)?);
    for index in 0..2 {
        output!(lamps[index].set_state((usize::from(bytes[0]) % 2 == index).into()).ok());
    }
    Ok(*last)
}

#[test]
fn embedded_hal_devices_and_their_results() {
    let (mut last, mut bus, mut heater, mut lamps): (Critical<u16>, Bus, Pin, [Pin; 2]) = Default::default();
    let mut period = |address: u8, enable: u16| -> Result<u16, Error<ErrorKind>> {
        undisturbed(|| regulate(&mut last, address, &mut bus, &mut Pin(enable), &mut heater, &mut lamps))
    };
    assert_eq!(
        [period(0x48, 0), period(0x49, 1), period(0x48, 1)],
        [Ok(0), Err(Error::Bus(ErrorKind::Bus)), Ok(0x0102)]
    );
    assert_eq!(
        (bus.transactions, heater.0, lamps.map(|lamp: Pin| lamp.0)),
        (vec![0x10, 1, 3], 0x0106, [0, 1])
    );
}

/// A register as `svd2rust` makes them.
#[derive(Default)]
struct Register(Cell<u32>);
struct Writer(u32);

impl Register {
    fn write(&self, fill: impl FnOnce(&mut Writer) -> &mut Writer) -> u32 {
        self.0.set(fill(&mut Writer(0)).0);
        self.0.get()
    }
}

impl Writer {
    /// # Safety
    /// None is needed here.
    unsafe fn bits(&mut self, bits: u32) -> &mut Self {
        self.0 = bits;
        self
    }
}

#[test]
fn register_writes_and_assignments() {
    #[derive(Default)]
    struct Timer {
        compare: Register,
    }

    /// # Safety
    /// `data` is a register.
    #[harden]
    unsafe fn drive(level: &mut Critical<u32>, timer: &Timer, data: *mut u32, shadow: &mut (u32, u32)) {
        // SAFETY: by the caller's word.
        *level += input!(unsafe { data.read_volatile() });
        // SAFETY: any bits will do.
        output!(timer.compare.write(|w: &mut Writer| unsafe { w.bits(*level * 2) }));
        // SAFETY: by the caller's word.
        output!(unsafe { core::ptr::write_volatile(data, level.pow(2)) });
        output!(shadow.0 = *level);
        output!(shadow.1 |= 1 << *level);
    }

    let (timer, mut data, mut shadow): (Timer, u32, (u32, u32)) = (Timer::default(), 2, (0, 1));
    // SAFETY: `data` will do for one.
    undisturbed(|| unsafe { drive(&mut Critical::new(1), &timer, &raw mut data, &mut shadow) });
    assert_eq!((timer.compare.0.get(), data, shadow), (6, 9, (3, 9)));
}

#[test]
fn devices_that_block_or_may_be_absent() {
    /// Ready at every other try. Like many handles it is `Clone`, which must not make it state.
    #[derive(Clone, Default)]
    struct Serial {
        tries: u8,
        sent: [u8; 2],
    }

    impl Serial {
        fn write(&mut self, byte: u8) -> nb::Result<(), Infallible> {
            self.tries += 1;
            if self.tries % 2 == 1 {
                return Err(nb::Error::WouldBlock);
            }
            self.sent = [self.sent[1], byte];
            Ok(())
        }
    }

    #[harden]
    fn announce(
        count: &mut Critical<u8>,
        serial: &mut Serial,
        lamp: &mut Pin,
        spare: &mut Option<Pin>,
    ) -> Result<(), Infallible> {
        *count += 1;
        output_once!(nb::block!(serial.write(*count * 2))?);
        output!(if *count > 1 { lamp.set_high()? } else { lamp.set_low()? });
        output!(if let Some(pin) = spare {
            pin.set_duty_cycle(u16::from(*count))?
        });
        Ok(())
    }

    let (mut count, mut serial, mut lamp): (Critical<u8>, Serial, Pin) = Default::default();
    for mut spare in [None, Some(Pin(0))] {
        assert_eq!(undisturbed(|| announce(&mut count, &mut serial, &mut lamp, &mut spare)), Ok(()));
        assert!(spare.is_none_or(|pin: Pin| pin.0 == 2));
    }
    assert_eq!((serial.tries, serial.sent, lamp.0), (4, [2, 4], 1));
}
