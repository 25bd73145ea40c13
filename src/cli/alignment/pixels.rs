//! The flags of `sagrada align --pixels`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use sagrada_algorithms::alignment::Dof;
use sagrada_algorithms::telescope::PixelSettings;

#[derive(Args)]
#[command(next_help_heading = "Telescopes")]
pub(super) struct PixelArgs {
    /// In the place of `--hits`, a table of `event plane column row [charge]` to find straight tracks in
    #[arg(long, value_name = "TABLE", conflicts_with = "hits")]
    pub pixels: Option<PathBuf>,

    /// The index of the first plane [default: as the table shows]
    #[arg(long, value_name = "0|1", value_parser = value_parser!(u8).range(..=1), conflicts_with = "hits")]
    first_plane: Option<u8>,

    /// The number of the first column and row [default: as the table shows, or else 0]
    #[arg(long, value_name = "0|1", value_parser = value_parser!(u8).range(..=1), conflicts_with = "hits")]
    first_pixel: Option<u8>,

    /// Mask a pixel that fires well over so many times as often as those around it; `inf` for none
    #[arg(long, value_name = "F", default_value_t = PixelSettings::HOT_FACTOR, conflicts_with = "hits")]
    hot_factor: f64,

    /// The least hits of a track [default: 3 for up to four planes, and else 4]
    #[arg(long, value_name = "N", conflicts_with = "hits")]
    min_hits: Option<usize>,
}

impl PixelArgs {
    pub fn settings(&self, dofs: &[Dof]) -> PixelSettings {
        let mut settings = PixelSettings::default();
        settings.first_plane = self.first_plane;
        settings.first_pixel = self.first_pixel;
        settings.hot_factor = self.hot_factor;
        settings.min_hits = self.min_hits;
        settings.dofs = dofs.into();
        settings
    }
}
