//! An example for the `--help` of each command.

use clap::Command;

/// A command's example is the first that starts with its name.
const EXAMPLES: &[&str] = &[
    "demo elsewhere",
    "run reconstruct.opts --set CondDBSvc.DefaultTAG=aligned --record record.json",
    "options reconstruct.opts --format json",
    "components FitTracks",
    "merge residuals.root -o all.root",
    "columns events.parquet",
    "plot residuals.root MonitorTracks/residual_u -o residuals.svg",
    "ls . /dd/Structure -r",
    "show . /dd/Conditions/Online/Motion --db conditions.db --at 2026-05-01T10:05Z",
    "elements . --db conditions.db --tag aligned --at 2026-05-02",
    "materials .",
    "check . --db conditions.db --at 2026-05-02",
    "view . --db conditions.db --events events.parquet",
    "serve --db conditions.db --detector . --listen 127.0.0.1:8080",
    "locate . 50 0 150",
    "scan . --eta 2:5 --split subdetector --plot map.svg",
    "slice . --y 0 --z 0:800 -o tracker.svg",
    "overlaps . --db conditions.db --tag aligned --at 2026-05-02",
    "diff . --db conditions.db --to-tag aligned --at 2026-05-01",
    "export . -o detector.gdml",
    "align . --hits hits.tsv --float '/dd/**/Plane[1-4]' --dof x,y,rz --db conditions.db --at 2026-05-02",
    "pede pede/steer.txt . --labels pede/labels.csv --write-overlay fitted --db conditions.db --at 2026-05-02",
    "misalign . --random '/dd/**/Plane*' --sigma x=50um,rz=0.3mrad --write-overlay shaken",
    "move . /dd/Structure/Spectrometer/Tracker/Left --by 0,100um,0 --write-overlay raised",
    "completions bash",
    "token create ecal-bot --folder /dd/Conditions/Calibration --db conditions.db",
    "token list --db conditions.db",
    "token revoke ecal-bot --db conditions.db",
    "db iovs /dd/Conditions/Online --db conditions.db",
    "db put /Maps/dipole Magnet/dipole.cdf --since run:100 -m 'a new map' --db conditions.db",
    "db get /dd/Conditions/Online/Motion --at 2026-05-01T10:05Z --db conditions.db",
    "db resolve --at 2026-05-01T10:25Z --db conditions.db",
    "db backup backup.db --db conditions.db",
    "db migrate --db conditions.db",
    "db gaps --db conditions.db",
    "db runs --runs 100-199 --db conditions.db",
    "db declare /dd/Conditions/Pedestals --columns channel:integer,pedestal:number --keys channel --db conditions.db",
    "db folders --db conditions.db",
    "db tags --db conditions.db",
    "db log --tag aligned --db conditions.db",
    "db diff aligned --db conditions.db",
    "db uses Magnet/dipole.cdf --db conditions.db",
    "db erase /dd/Conditions/Online/Magnet --since 2026-06-01 --until 2026-06-02 --db conditions.db",
    "db copy /dd/Conditions/Alignment --from-tag aligned --since 2026-05-02 --db conditions.db",
    "db delete /dd/Conditions/Online/Magnet --db conditions.db",
    "db create --tag empty --db conditions.db",
    "db clone trial --db conditions.db",
    "db lock --db conditions.db",
    "db freeze --tag aligned --db conditions.db",
    "db unlock --tag aligned --db conditions.db",
    "db revert 3 --db conditions.db",
    "db delete-tag --tag truth --db conditions.db",
    "db import conditions.db --from-tag aligned --db other.db",
    "db export may.db --since 2026-05-01 --until 2026-06-01 --db conditions.db",
    "db verify --db conditions.db",
];

pub(super) fn with_examples(program: Command) -> Command {
    let start = "Start with:\n  sagrada demo";
    program
        .after_help(start)
        .mut_subcommands(|command| with_example(command, ""))
}

fn with_example(command: Command, parents: &str) -> Command {
    let name = format!("{parents}{} ", command.get_name());
    let command = command.mut_subcommands(|inner| with_example(inner, &name));
    match EXAMPLES.iter().find(|example| example.starts_with(&name)) {
        Some(example) => command.after_help(format!(
            "Example, in the folder that `sagrada demo` makes:\n  sagrada {example}"
        )),
        None => command,
    }
}
