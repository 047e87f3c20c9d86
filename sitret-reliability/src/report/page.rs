//! A campaign's figures as tables, and as one page.

use std::collections::BTreeMap;

use html_escape::encode_text;

use super::build::STATES;
use super::{Analysis, Assumed, Build, Figure, Share};
use crate::input::units::HOUR;
use crate::output::plot::{Curve, Plot};
use crate::output::table::Table;
use crate::output::{Layout, duration, figure};
use crate::{Present, levels};

const CAUTION: &str = "These are estimates from an emulator, for a design review. They certify nothing: a level is only \
    the band that a figure falls in, and the standards ask for far more than a figure.";

const LATENT: &str = "A corrupt state is a value that still differs from the fault-free run when the test ends, \
    with all outputs right so far. It is not counted as a failure, though it may become one.";

const CHAIN: &str = "The probability of each state over time, from a Markov chain at the upper ends of the rates. It starts \
    sound, a corrupt state goes on to fail at the same rates as a sound one, and the first failure is final.";

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#1c2128;background:#fff;max-width:52rem;margin:2rem auto;padding:0 1rem}\
    h2{font-size:1.2rem;margin:2rem 0 .5rem}.wide{overflow-x:auto}table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}\
    th,td{padding:.25rem .5rem;border-bottom:1px solid #d0d7de;text-align:right}th:first-child,td:first-child{text-align:left}\
    h1,li{overflow-wrap:anywhere}svg{max-width:100%;height:auto}.caution{background:#fff8c5;padding:.75rem 1rem}";

/// One line of a table, from a build.
type Line = (&'static str, fn(&Build) -> String);

fn interval(estimate: Option<f64>, [low, high]: [f64; 2], show: fn(f64) -> String, bound: String) -> String {
    match estimate {
        None => format!("{bound} (none observed)"),
        Some(value) if show(low) == show(high) => show(value),
        Some(value) => format!("{} ({} to {})", show(value), show(low), show(high)),
    }
}

fn rate(rate: Figure) -> String {
    interval(rate.estimate, [rate.low, rate.high], figure, format!("below {}", figure(rate.high)))
}

fn mean_time(Figure { estimate, low, high }: Figure) -> String {
    interval(
        estimate.map(|rate: f64| HOUR / rate),
        [HOUR / high, HOUR / low],
        duration,
        format!("over {}", duration(HOUR / high)),
    )
}

impl Analysis {
    /// A campaign without a baseline does not say that its image is hardened.
    fn builds(&self) -> Vec<(&'static str, &Build)> {
        match &self.plain {
            Some(plain) => vec![("plain", plain), ("hardened", &self.hardened)],
            None => vec![("image", &self.hardened)],
        }
    }

    fn table(&self, title: &str) -> Table {
        Table::new(
            title,
            std::iter::once("").chain(self.builds().into_iter().map(|build: (&str, &Build)| build.0)),
        )
    }

    fn rates(&self) -> Table {
        let lines: [Line; 7] = [
            ("failures per hour", |build: &Build| rate(build.failures)),
            ("mean time to catastrophe", |build: &Build| mean_time(build.failures)),
            ("wrong outputs per hour", |build: &Build| rate(build.wrong_outputs)),
            ("restarts, crashes and hangs per hour", |build: &Build| rate(build.stops)),
            ("corrupt states without a failure, per hour", |build: &Build| rate(build.latent)),
            ("SIL band (IEC 61508)", |build: &Build| levels::name(build.sil)),
            ("DAL band (DO-178C)", |build: &Build| levels::name(build.dal)),
        ];
        let row = |(name, cell): Line| -> Vec<String> {
            std::iter::once(name.to_owned())
                .chain(self.builds().into_iter().map(|build: (&str, &Build)| cell(build.1)))
                .collect()
        };
        let uncovered: String = match self.assumed.critical_flip_flops {
            Some(bits) => format!("The failures include {} per hour from {bits} critical flip-flops, which no software can cover.", figure(bits as f64 * self.assumed.upsets_per_bit_hour)),
            None => "The critical flip-flops, which no software can cover, were not given and are NOT counted. The real rates are higher.".to_owned(),
        };
        let method: &str = match self.hardened.samples {
            Some(_) => {
                "Intervals are 95% intervals of the campaign's sample. The bands are those of the upper ends."
            }
            None => {
                "Every upset of one period was tried, so there is no sampling error. Where working or idle time showed none, the upper end allows for three. The bands are those of the upper ends."
            }
        };
        self.table("Failure rates").with_rows(lines.map(row)).with_notes([&uncovered, method, LATENT])
    }

    fn susceptibility(&self, by: &str, pick: fn(&Build) -> &[Share]) -> Table {
        let builds: Vec<(&str, &Build)> = self.builds();
        let mut rows: BTreeMap<&str, (f64, Vec<String>)> = BTreeMap::new();
        for (column, (_, build)) in builds.iter().enumerate() {
            for Share { name, failing } in pick(build) {
                let (worst, cells): &mut (f64, Vec<String>) = rows.entry(name).or_insert_with(|| {
                    (0.0, [vec![name.clone()], vec!["absent".to_owned(); builds.len()]].concat())
                });
                *worst = worst.max(failing.unwrap_or(0.0));
                cells[column + 1] = failing
                    .map_or("none observed".to_owned(), |share: f64| format!("{}%", figure(100.0 * share)));
            }
        }
        let (mut rows, quiet): (Vec<_>, Vec<_>) =
            rows.into_values().partition(|row: &(f64, Vec<String>)| row.0 > 0.0);
        rows.sort_by(|first: &(f64, Vec<String>), second: &(f64, Vec<String>)| second.0.total_cmp(&first.0));
        let quiet: Vec<&str> = quiet.iter().map(|row: &(f64, Vec<String>)| row.1[0].as_str()).collect();
        self.table(&format!("Upsets that fail while the firmware works, by {by}"))
            .with_rows(rows.into_iter().map(|row: (f64, Vec<String>)| row.1))
            .with_notes(
                (!quiet.is_empty()).then(|| format!("No failure was observed for {}.", quiet.join(", "))),
            )
    }

    fn scrub(&self) -> Table {
        Table::of_notes("Scrub period").with_notes([
            format!("Voting on all state at least every {} keeps double upsets below {} per hour.", duration(self.scrub_seconds), figure(self.assumed.scrub_target_per_hour)),
            format!("With a vote in each period they come at most {} times per hour. They are not among the failures.", figure(self.double_upsets_per_hour)),
            "Both take all memory in use as one triplicated value, which any two upsets in different copies destroy.".to_owned(),
        ])
    }

    fn assumptions(&self) -> Table {
        let Assumed {
            upsets_per_bit_hour, environment, hertz, period_seconds, cycles_per_instruction, ..
        }: Assumed = self.assumed;
        let image = |(role, build): (&str, &Build)| -> String {
            let Build { name, sha256, cpu, instructions, bits, samples, duty, .. }: &Build = build;
            let search: String =
                samples.map_or("all upsets tried".to_owned(), |count: u64| format!("{count} upsets sampled"));
            format!(
                "{role}: {name} on {cpu}, SHA-256 {sha256}; {instructions} instructions, or {}% of the period; {bits} bits exposed; {search}.",
                figure(100.0 * duty)
            )
        };
        let source: String = environment.map_or("as given".to_owned(), |source: &str| {
            format!("{source}. Other parts differ by orders of magnitude")
        });
        Table::of_notes("Assumptions").with_notes(self.builds().into_iter().map(image)).with_notes([
            &format!("Each bit of registers and RAM is upset {} times per hour: {source}.", figure(upsets_per_bit_hour)),
            &format!("The clock is {} MHz, the period {}, and the cycles of every instruction {cycles_per_instruction}.", figure(hertz / 1e6), duration(period_seconds)),
            "Upsets are single bits, independent, and come at a constant rate. Bursts and multiple-bit upsets are not counted.",
            "Flash, peripherals, system registers and inputs are not upset.",
            "The period that was tested, with its inputs, stands for all periods.",
            "For the rest of the period the firmware waits, and an upset then acts as one at the instruction that waits.",
            "Every wrong output, restart, crash and hang counts as a catastrophe. An output that is only late does not.",
        ])
    }

    /// One page that needs no other file.
    pub fn to_html(&self) -> String {
        let title: String = format!("Reliability of {}", encode_text(&self.hardened.name));
        let mut sections: Vec<String> = self.sections().iter().map(Table::to_html).collect();
        sections.insert(1, format!("<h2>Over time</h2><p>{CHAIN}</p>{}", self.to_svg().unwrap_or_default()));
        format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1><p class=\"caution\">{CAUTION}</p>\n{}</body></html>\n",
            sections.concat()
        )
    }

    fn sections(&self) -> Vec<Table> {
        vec![
            self.rates(),
            self.scrub(),
            self.susceptibility("instruction group", |build: &Build| &build.groups),
            self.susceptibility("addressing mode", |build: &Build| &build.addressing),
            self.susceptibility("register", |build: &Build| &build.registers),
            self.assumptions(),
        ]
    }
}

impl Layout for Analysis {
    fn tables(&self) -> Vec<Table> {
        vec![self.rates(), self.scrub(), self.assumptions().with_notes([CAUTION])]
    }

    fn plot(&self) -> Option<Plot> {
        let curves = |(role, build): (&str, &Build)| -> [Curve; 3] {
            [2, 1, 0].map(|state: usize| {
                (
                    format!("{role}: {}", STATES[state]),
                    build.markov.iter().map(|point: &(f64, [f64; 3])| (point.0, point.1[state])).collect(),
                )
            })
        };
        Some(Plot {
            x: "hours".to_owned(),
            y: "probability".to_owned(),
            logarithmic: true,
            curves: self.builds().into_iter().flat_map(curves).collect(),
        })
    }
}
