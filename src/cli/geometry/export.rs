//! `sagrada export`

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use sagrada_framework::{Exported, MeshOptions, Snapshot};
use sagrada_text::{Error, FolderWrites, Inputs, Result, write_file};
use sagrada_xml::write::DDDB_MARK;

use crate::cli::db::wrong_usage;
use crate::cli::detector::DetectorArgs;
use crate::cli::output;
use crate::error_codes;

#[derive(clap::Args)]
pub(crate) struct Export {
    #[command(flatten)]
    detector: DetectorArgs,

    /// A `.gdml` file, a `.glb` file, a telescope's `.geo` or `.conf` file, or a folder for DDDB XML
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Write only this element, in its global place, or this volume
    #[arg(long, value_name = "PATH", help_heading = "glTF")]
    subtree: Option<String>,

    /// How many levels of placements to write [default: as many as 100,000 nodes hold]
    #[arg(long, value_name = "N", help_heading = "glTF")]
    depth: Option<usize>,

    /// The chords to a full circle [default: 32]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(4..=1024), help_heading = "glTF")]
    segments: Option<u16>,
}

impl Export {
    pub(crate) fn run(&self) -> Result<ExitCode> {
        self.detector
            .with_snapshot(|snapshot| self.export(snapshot))
    }

    fn export(&self, snapshot: &Snapshot) -> Result<ExitCode> {
        let (view, out) = (self.detector.view(), &self.output);
        let extension = out
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        if extension != "glb"
            && (self.subtree.is_some() || self.depth.is_some() || self.segments.is_some())
        {
            wrong_usage("`--subtree`, `--depth` and `--segments` are for `.glb`; try `--world`");
        }
        match &*extension {
            "gdml" => finish(snapshot.to_gdml(&view)?, |text| {
                write_file(out, text, &snapshot.inputs())
            }),
            "glb" => finish(snapshot.to_glb(&view, &self.mesh_options())?, |bytes| {
                write_file(out, bytes, &snapshot.inputs())
            }),
            "conf" | "geo" if !out.is_dir() => self.export_telescope(snapshot),
            _ if !extension.starts_with(char::is_alphabetic)
                || extension == "dddb"
                || out.is_dir() =>
            {
                refuse_other_files(out)?;
                finish(snapshot.to_dddb(&view)?, |files| {
                    write_folder(out, files, &snapshot.inputs())
                })
            }
            _ => wrong_usage(
                "`-o` must name a `.gdml` file, a `.glb` file, a `.geo` file, or a folder",
            ),
        }
    }

    fn export_telescope(&self, snapshot: &Snapshot) -> Result<ExitCode> {
        self.detector.warn_of_world();
        let text = snapshot.to_corryvreckan(&self.detector.view(), &self.output)?;
        write_file(&self.output, text, &snapshot.inputs())?;
        Ok(ExitCode::SUCCESS)
    }

    fn mesh_options(&self) -> MeshOptions {
        let mut options = MeshOptions::default();
        (options.subtree, options.depth) = (self.subtree.clone(), self.depth);
        options.segments = self.segments.map_or(options.segments, usize::from);
        options
    }
}

fn finish<T>(exported: Exported<T>, write: impl FnOnce(&T) -> Result<()>) -> Result<ExitCode> {
    write(&exported.content)?;
    exported.warnings.iter().for_each(output::warn_briefly);
    Ok(if exported.is_faithful() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// A description that somebody wrote by hand must not be overwritten.
fn refuse_other_files(folder: &Path) -> Result<()> {
    match fs::read(folder.join("detector.xml")) {
        Ok(entry) if !entry.ends_with(DDDB_MARK.as_bytes()) => {
            let message = format!(
                "{} holds a description that is no earlier export",
                folder.display()
            );
            Err(Error::new(error_codes::IO, message).with_hint("name a new folder"))
        }
        _ => Ok(()),
    }
}

fn write_folder(folder: &Path, files: &[(String, String)], inputs: &Inputs) -> Result<()> {
    let mut writes = FolderWrites::default();
    for (name, text) in files {
        inputs.protect_from(&folder.join(name))?;
        writes.add(folder, name.as_ref(), text.as_bytes())?;
    }
    writes.publish()
}
