//! Two Embassy tasks that call blocks between their awaits, for a Cortex-M.

#![no_std]
#![no_main]

use board::{Actuator, Sensor, Timer};
// For its critical section.
use cortex_m as _;
use embassy_executor::Spawner;
use embassy_sync::blocking_mutex::raw::ThreadModeRawMutex;
use embassy_sync::mutex::Mutex;
use embassy_sync::signal::Signal;
use reference::{Actuator as _, Sensor as _};
use sitret_runtime::{Critical, LazyCritical, harden};

const TARGET: f32 = 0.5;
const LIMIT: f32 = 10.0;

static BEGUN: Signal<ThreadModeRawMutex, ()> = Signal::new();
static FILTERED: Signal<ThreadModeRawMutex, ()> = Signal::new();
static STEERED: Signal<ThreadModeRawMutex, ()> = Signal::new();

/// Both tasks use it. Sent through a signal, it would exist only once on its way.
static ESTIMATE: Mutex<ThreadModeRawMutex, LazyCritical<f32>> = Mutex::new(LazyCritical::new(|| 0.0));

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    spawner.spawn(sensing().expect("it is spawned once"));
    spawner.spawn(steering().expect("it is spawned once"));
    loop {
        // The board's timer has no interrupt to await.
        Timer.wait();
        BEGUN.signal(());
        STEERED.wait().await;
    }
}

#[embassy_executor::task]
async fn sensing() {
    loop {
        BEGUN.wait().await;
        filter(&mut *ESTIMATE.lock().await, &mut Sensor);
        FILTERED.signal(());
    }
}

#[embassy_executor::task]
async fn steering() {
    let mut integral: Critical<f32> = Critical::new(0.0);
    loop {
        FILTERED.wait().await;
        steer(&mut integral, &*ESTIMATE.lock().await, &mut Actuator);
        STEERED.signal(());
    }
}

#[harden]
fn filter(estimate: &mut Critical<f32>, sensor: &mut Sensor) {
    let reading: f32 = input!(sensor.read());
    *estimate = blend(*estimate, reading);
}

#[harden]
fn steer(integral: &mut Critical<f32>, estimate: &Critical<f32>, actuator: &mut Actuator) {
    let error: f32 = shortfall(*estimate);
    *integral += 0.25 * error;
    output!(actuator.set((2.0 * error + *integral).clamp(-LIMIT, LIMIT)));
}

// These two are not inlined, so that a debugger can stop in their blocks.

#[inline(never)]
fn blend(estimate: f32, reading: f32) -> f32 {
    estimate + 0.5 * (reading - estimate)
}

#[inline(never)]
fn shortfall(estimate: f32) -> f32 {
    TARGET - estimate
}
