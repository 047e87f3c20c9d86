//! The `sitret` command.

mod commands;
mod console;
mod diff;
mod files;
mod inject;
mod json;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use console::{Console, Format};

/// Harden Rust control firmware against soft errors
#[derive(Parser)]
#[command(name = "sitret", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How to report
    #[arg(long, global = true, value_enum, default_value_t)]
    format: Format,
    /// When to use colours; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value_t)]
    color: ColorChoice,
}

#[derive(Subcommand)]
enum Command {
    /// Print the hardened source, or write it into a folder
    Harden(commands::harden::Args),
    /// Show what hardening changes
    Diff(commands::diff::Args),
    /// Check control code against the rules that recovery relies on
    Lint(commands::lint::Args),
    /// Describe a rule of the linter
    Explain(commands::explain::Args),
    /// Flip bits in compiled firmware, and count what fails
    Inject(Box<commands::inject::Args>),
    /// Turn upset rates and campaigns into figures for a safety case
    #[command(subcommand)]
    Reliability(commands::reliability::Command),
}

fn main() -> ExitCode {
    let cli: Cli = Cli::parse();
    if matches!(cli.format, Format::Sarif | Format::Github) && !matches!(cli.command, Command::Lint(_)) {
        Cli::command()
            .error(ErrorKind::InvalidValue, "that format is only for `lint`; use `human` or `json`")
            .exit();
    }
    let console: Console = Console::new(cli.format, cli.color);
    match &cli.command {
        Command::Harden(args) => console.finish(commands::harden::run(args, &console)),
        Command::Diff(args) => console.finish(commands::diff::run(args, &console)),
        Command::Lint(args) => console.finish(commands::lint::run(args, &console)),
        Command::Explain(args) => console.finish(commands::explain::run(args, &console)),
        Command::Reliability(command) => console.finish(commands::reliability::run(command, &console)),
        Command::Inject(args) => console.finish(commands::inject::run(args, &console)),
    }
}
