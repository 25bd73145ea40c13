//! Aligning with tracks that this crate has found, and does not read from a table.

use sagrada_conddb::Point;
use sagrada_detdesc::{Transform, store_path};
use sagrada_framework::Detector;
use sagrada_text::Result;
use sagrada_tracking::{Measurement, TrackSample};

use super::{Aligned, Aligner, Dof};
use crate::report::{Chart, Page};

/// What the finding of tracks has to say beside the fit.
#[derive(Default)]
pub(crate) struct Findings {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub sections: Vec<Section>,
}

/// A part of the report.
pub(crate) struct Section {
    pub title: &'static str,
    pub about: String,
    pub charts: Vec<Chart>,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Findings {
    pub(super) fn add_to(&self, page: &mut Page) -> Result<()> {
        for section in &self.sections {
            page.section(section.title, &section.about);
            page.charts(&section.charts)?;
            page.table(section.header.iter().cloned(), section.rows.iter().cloned());
        }
        Ok(())
    }
}

impl Aligner {
    /// The sensor of each hit is an index into `elements`. `source` says where the tracks are from.
    pub(crate) fn fit_found(
        &self,
        detector: &Detector,
        point: Point,
        elements: &[&str],
        tracks: impl Iterator<Item = Vec<Measurement>>,
        source: &str,
    ) -> Result<Aligned> {
        self.require_lone_tracks()?;
        let (mut layout, mut sample) = (self.layout(detector, point)?, TrackSample::new()?);
        let mut sensors = vec![None; elements.len()];
        for (number, mut hits) in (0..).zip(tracks) {
            for hit in &mut hits {
                let index = hit.sensor as usize;
                hit.sensor = match sensors[index] {
                    Some(sensor) => sensor,
                    None => *sensors[index].insert(layout.sensor(0, elements[index])?),
                };
            }
            sample.push([0, number], &hits)?;
        }
        self.solve(layout, sample, source)
    }
}

impl Aligned {
    /// What was done to the pixels before the fit, and what was assumed of them; one sentence each.
    /// A fit to a table of hits has none.
    pub fn notes(&self) -> &[String] {
        &self.findings.notes
    }

    /// Where an element is once it and its supports are corrected.
    ///
    /// An element at M that is corrected by D moves all that it carries by M·D·M⁻¹.
    pub(crate) fn corrected_matrix(&self, element: &str) -> Result<Transform> {
        let (snapshot, corrections) = (self.layout.snapshot(), self.corrections());
        let mut matrix = snapshot.aligned_matrix(element)?;
        let mut next = Some(element.to_owned());
        while let Some(path) = next {
            let mut amounts = [0.0; 6];
            for correction in corrections.iter().filter(|it| it.element == path) {
                amounts[correction.dof as usize] = correction.value;
            }
            if amounts != [0.0; 6] {
                let own = snapshot.aligned_matrix(&path)?;
                matrix = own * Dof::transform(amounts) * own.inverse() * matrix;
            }
            let moved = snapshot.element(&path)?;
            next = moved
                .support()
                .map(|support| store_path(&support.element).into_owned());
        }
        Ok(matrix)
    }
}
