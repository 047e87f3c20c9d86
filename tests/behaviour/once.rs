//! Irreversible outputs.

use sequencer::{Deployer, Phase, sequence};
use sitret_runtime::{Critical, harden};

use crate::rig::{Broken, Rig, undisturbed};

impl Deployer for Rig {
    fn distance(&mut self) -> i32 {
        self.read()
    }

    fn set_armed(&mut self, armed: bool) {
        self.set(armed);
    }

    fn fire(&mut self) {
        self.log.push("fire".to_owned());
    }
}

#[test]
fn the_sequencer_fires_once_when_it_is_due() {
    let mut random: fastrand::Rng = fastrand::Rng::with_seed(12);
    for _ in 0..1_000 {
        let distances: [i32; 10] = [(); 10].map(|()| random.i32(0..1_200));
        let armed: Option<usize> =
            distances.iter().position(|distance: &i32| *distance >= sequencer::ARMING_DISTANCE);
        let earliest: Option<usize> = armed.map(|period: usize| period + usize::from(sequencer::DELAY));
        let due: Option<usize> = earliest.and_then(|period: usize| {
            (period..10).find(|period: &usize| distances[*period] >= sequencer::SAFE_DISTANCE)
        });

        let mut phase: Critical<Phase> = Critical::new(Phase::Stowed);
        for (period, distance) in distances.into_iter().enumerate() {
            let mut rig: Rig = Rig::reading(&[distance]);
            undisturbed(|| sequence(&mut phase, &mut rig));
            let powered: bool = armed.is_some_and(|armed: usize| period >= armed)
                && due.is_none_or(|due: usize| period < due);
            let fired: &str = if due == Some(period) { "fire," } else { "" };
            assert_eq!(rig.log.join(","), format!("read,{fired}set {powered}"));
        }
    }
}

#[test]
fn the_condition_is_tested_at_the_last_moment() {
    #[harden]
    fn step(steps: i32, rig: &mut Rig) -> Result<(), Broken> {
        for index in 1..=2 {
            output_once!(rig.try_set(steps * index)?, if = steps > 0 && rig.read() == 1);
        }
        Ok(())
    }

    let log = |steps: i32, interlock: &[i32]| -> (Result<(), Broken>, String) {
        let mut rig: Rig = Rig::reading(interlock);
        (step(steps, &mut rig), rig.log.join(","))
    };
    assert_eq!(log(3, &[0, 1]), (Ok(()), "read,read,set 6".to_owned()));
    assert_eq!(log(0, &[]), (Ok(()), String::new()));
    assert_eq!(log(7, &[1, 1]), (Err(Broken(7)), "read,set 7".to_owned()));
}

#[test]
#[cfg(not(sitret_off))]
fn no_upset_fires_it_unasked_or_twice() {
    for (before, firings) in [(Phase::Armed(2), 0), (Phase::Armed(1), 1), (Phase::Deployed, 0)] {
        crate::upsets::survives_every_upset(|| {
            let (mut phase, mut rig): (Critical<Phase>, Rig) =
                (Critical::new(before), Rig::reading(&[1_100; 2]));
            sequence(&mut phase, &mut rig);
            assert_eq!(rig.log.iter().filter(|entry: &&String| *entry == "fire").count(), firings);
            phase.get()
        });
    }
}
