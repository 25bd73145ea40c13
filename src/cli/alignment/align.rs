//! `sagrada align`

use std::path::PathBuf;

use clap::Args;
use sagrada_algorithms::alignment::{Aligned, Aligner, Constraint, Correction, Dof, Selection};
use sagrada_conddb::Point;
use sagrada_framework::Detector;
use sagrada_text::{Inputs, Result, write_file};

use super::destination::DestinationArgs;
use super::pixels::PixelArgs;
use super::print_corrections;
use super::track_origins::TrackOrigins;
use crate::cli::db::wrong_usage;
use crate::cli::detector::DetectorArgs;
use crate::cli::output::{Output, say};
use crate::cli::quantity::quantity;

#[derive(Args)]
pub(crate) struct Align {
    /// A table of `track element u v sigma_u sigma_v`, with `v` empty for strips
    #[arg(long, value_name = "FILE", required_unless_present = "pixels")]
    hits: Option<PathBuf>,

    /// The elements to fit; `*` stops at `/`, and `GLOB=x,y` has its own `--dof`
    #[arg(long, value_name = "GLOB", required_unless_present = "pixels")]
    float: Vec<Selection>,

    /// What floats, in each element's own frame: any of x, y, z, rx, ry, rz
    #[arg(long, value_name = "DOF,…", value_delimiter = ',')]
    dof: Vec<Dof>,

    /// Elements that stay where they are on their supports; `GLOB=y` for single parameters
    #[arg(long, value_name = "GLOB")]
    fix: Vec<String>,

    /// Groups whose corrections cancel; `GLOB=x,rz` for some global axes only
    #[arg(long, value_name = "GLOB")]
    mean: Vec<Selection>,

    /// A table of `element parameter value error`: what else is known of the corrections
    #[arg(long, value_name = "FILE")]
    survey: Option<PathBuf>,

    /// A table of `constraint element parameter factor value`: sums that must hold exactly
    #[arg(long, value_name = "FILE")]
    constraints: Option<PathBuf>,

    /// With fewer accepted hits, an element stays where it is
    #[arg(long, value_name = "N", default_value_t = Aligner::MIN_ENTRIES)]
    min_entries: usize,

    /// Write the fit into this folder as Millepede-II takes it
    #[arg(long, value_name = "DIR")]
    write_mille: Option<PathBuf>,

    /// Write a report, as one HTML file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    #[command(flatten)]
    tracks: Tracks,

    #[command(flatten)]
    origins: TrackOrigins,

    #[command(flatten)]
    telescope: PixelArgs,

    #[command(flatten)]
    destination: DestinationArgs,

    #[command(flatten)]
    #[command(next_help_heading = None)]
    detector: DetectorArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Tracks")]
struct Tracks {
    /// Bend tracks in the detector's magnetic field, and fit their momenta
    #[arg(long)]
    field: bool,

    /// Allow for multiple scattering: at this momentum (such as `10GeV`), where the field measures none
    #[arg(long, value_name = "P", value_parser = quantity)]
    momentum: Option<f64>,

    /// The particles' mass [default: the muon's]
    #[arg(long, value_name = "M", value_parser = quantity)]
    mass: Option<f64>,

    /// The pull from which a coordinate loses weight; `inf` for none
    #[arg(long, value_name = "SIGMAS", default_value_t = Aligner::OUTLIER_CUT)]
    outlier_cut: f64,

    /// After how many iterations the fit has failed
    #[arg(long, value_name = "N", default_value_t = Aligner::MAX_ITERATIONS)]
    max_iterations: usize,
}

impl Align {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let aligner = self.aligner()?;
        // The trends of a report show the result at `--since`.
        let uses_since = self.report.is_some();
        self.destination
            .update_using_since(&self.detector, uses_since, |detector, point| {
                if let Some(report) = &self.report {
                    self.inputs(detector).protect_from(report)?;
                }
                let aligned = output.timed("align", || self.fit(&aligner, detector, point))?;
                self.show(&aligned, &self.inputs(detector), output)?;
                Ok(aligned.update().clone())
            })
    }

    fn fit(&self, aligner: &Aligner, detector: &Detector, point: Point) -> Result<Aligned> {
        match (&self.hits, &self.telescope.pixels) {
            (Some(hits), _) => aligner.fit(detector, point, hits),
            (_, Some(pixels)) => {
                aligner.fit_pixels(detector, point, pixels, &self.telescope.settings(&self.dof))
            }
            _ => wrong_usage("give `--hits` or `--pixels`"),
        }
    }

    fn inputs(&self, detector: &Detector) -> Inputs {
        let mut inputs = detector.inputs();
        let tables = self.hits.iter().chain(&self.telescope.pixels);
        inputs.extend(tables.map(|table| sagrada_framework::TableText::file_and_part(table).0));
        inputs.extend(self.survey.iter().chain(&self.constraints));
        inputs.extend(self.destination.database(&self.detector));
        inputs
    }

    fn aligner(&self) -> Result<Aligner> {
        let tracks = &self.tracks;
        if !self.dof.is_empty()
            && !self.float.is_empty()
            && self
                .float
                .iter()
                .all(|selection| !selection.dofs.is_empty())
        {
            say("warning: `--dof` has no effect: each `--float` has its own");
        }
        let mut aligner = Aligner::new()
            .outlier_cut(tracks.outlier_cut)
            .max_iterations(tracks.max_iterations)
            .min_entries(self.min_entries)
            .select(&self.float, &self.dof, &self.fix, &self.mean);
        if let Some(file) = &self.survey {
            aligner = aligner.survey(Correction::read(file)?);
        }
        if let Some(file) = &self.constraints {
            aligner = aligner.constrain(Constraint::read(file)?);
        }
        aligner = self.origins.apply(aligner);
        if tracks.field {
            aligner = aligner.in_field();
        }
        if let Some(momentum) = tracks.momentum {
            aligner = aligner.scattering(momentum);
        }
        if let Some(mass) = tracks.mass {
            aligner = aligner.mass(mass);
        }
        Ok(aligner)
    }

    /// This comes before the write, so that a refused one does not lose the result.
    fn show(&self, aligned: &Aligned, inputs: &Inputs, output: &Output) -> Result<()> {
        let (reading, passes) = aligned.times();
        output.timing("read", reading);
        passes
            .into_iter()
            .for_each(|time| output.timing("pass", time));
        print_corrections(&aligned.corrections(), output)?;
        aligned.notes().iter().for_each(|note| say(note));
        say(&aligned.summary());
        aligned
            .warnings()
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));
        if let Some(folder) = &self.write_mille {
            aligned.write_mille(folder, inputs)?;
        }
        if let Some(file) = &self.report {
            let page = aligned.report(self.destination.since())?;
            write_file(file, page, inputs)?;
        }
        Ok(())
    }
}
