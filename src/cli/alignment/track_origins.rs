//! The flags that say where and when the tracks of an alignment come from.

use clap::Args;
use sagrada_algorithms::alignment::Aligner;
use sagrada_conddb::Key;

use crate::cli::db::parse_key;
use crate::cli::quantity::{angle, lengths};

#[derive(Args)]
#[command(next_help_heading = "Beams, vertices and periods")]
pub(super) struct TrackOrigins {
    /// The mean direction of the tracks, such as `0,0,1`
    #[arg(long, value_name = "X,Y,Z", value_parser = lengths, allow_hyphen_values = true)]
    beam_direction: Option<[f64; 3]>,

    /// Their standard deviation about it in each plane, such as `1mrad` [default: as they measure it]
    #[arg(long, value_name = "ANGLE", value_parser = angle, requires = "beam_direction")]
    beam_divergence: Option<f64>,

    /// The point around which they start
    #[arg(long, value_name = "X,Y,Z", value_parser = lengths, allow_hyphen_values = true, requires = "beam_size")]
    beam_spot: Option<[f64; 3]>,

    /// Its standard deviations along the axes, such as `20um,20um,50mm`
    #[arg(long, value_name = "X,Y,Z", value_parser = lengths, requires = "beam_spot")]
    beam_size: Option<[f64; 3]>,

    /// The tracks of each `event` start at one point
    #[arg(long, requires = "hits")]
    common_vertex: bool,

    /// Start a further period here; the hits need a column `run` or `time`
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, requires_all = ["per_period", "hits"])]
    period_from: Vec<Key>,

    /// Floating elements that get corrections for each period; the others are the same in all
    #[arg(long, value_name = "GLOB", requires = "period_from")]
    per_period: Vec<String>,
}

impl TrackOrigins {
    pub fn apply(&self, mut aligner: Aligner) -> Aligner {
        if let Some(direction) = self.beam_direction {
            aligner = aligner.beam_direction(direction, self.beam_divergence);
        }
        if let Some((centre, size)) = self.beam_spot.zip(self.beam_size) {
            aligner = aligner.beam_spot(centre, size);
        }
        if self.common_vertex {
            aligner = aligner.common_vertex();
        }
        aligner.periods(&self.period_from, &self.per_period)
    }
}
