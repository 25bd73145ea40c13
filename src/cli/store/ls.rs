//! `sagrada ls`

use sagrada_framework::Listed;
use sagrada_text::{Error, Result};

use crate::cli::detector::{DetectorArgs, optional_detector};
use crate::cli::output::{self, Output, row};
use crate::error_codes;

#[derive(clap::Args)]
#[command(mut_args(optional_detector))]
pub(crate) struct Ls {
    #[command(flatten)]
    detector: DetectorArgs,

    /// The catalog or element whose children to list [default: /dd]
    path: Option<String>,

    /// List their children too, all the way down
    #[arg(short, long)]
    recursive: bool,
}

impl Ls {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let (detector, path) = self.detector.and_path(self.path.as_deref());
        let path = path.as_deref().unwrap_or("/dd");
        detector.warn_of_view();
        let listed = detector.with_snapshot(|snapshot| {
            let children = snapshot.list(path)?;
            if self.recursive && snapshot.kind(path)?.has_children() {
                Ok(snapshot.walk(path)?.split_off(1))
            } else {
                Ok(children)
            }
        })?;
        let rows = listed
            .iter()
            .map(|object| row![object.path.as_str(), object.kind.tag()]);
        output.table(&["path", "kind"], rows)?;

        // An object that cannot be read is still listed. Only children that are not make a failure.
        let mut failures = Vec::new();
        for Listed {
            path, kind, fault, ..
        } in listed
        {
            match fault {
                Some(fault) if self.recursive && kind.has_children() => {
                    failures
                        .push(fault.with_note(format!("so the children of {path} are not listed")));
                }
                Some(fault) if fault.kind() != error_codes::KEY_NEEDED => {
                    output::warn_briefly(&fault)
                }
                _ => {}
            }
        }
        Error::all(failures)
    }
}
