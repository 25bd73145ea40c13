//! A small problem for `sagrada pede`: the planes of the tracker's left half, shifted in x.

use std::io;

use sagrada_algorithms::pede::{Flavour, Record, Writer};
use sagrada_framework::Random;

pub(super) const STEERING: &str = "\
tracks.bin

Parameter   ! the planes at both ends are fixed
101 0 -1
106 0 -1

method inversion 3 0.1
end
";

pub(super) const LABELS: &str = "\
label,element,parameter
102,/dd/Structure/Spectrometer/Tracker/Left/Plane1,x
103,/dd/Structure/Spectrometer/Tracker/Left/Plane2,x
104,/dd/Structure/Spectrometer/Tracker/Left/Plane3,x
105,/dd/Structure/Spectrometer/Tracker/Left/Plane4,x
";

/// These two are in mm.
const SHIFTS: [f64; 6] = [0.0, 0.02, -0.03, 0.01, 0.04, 0.0];
const SIGMA: f64 = 0.01;
const TRACKS: usize = 200;

/// A Mille file of straight tracks, whose local parameters are an offset and a slope per plane.
pub(super) fn tracks() -> io::Result<Vec<u8>> {
    let (mut random, mut writer) = (
        Random::from_seed(1),
        Writer::new(Vec::new(), Flavour::Floats),
    );
    for _ in 0..TRACKS {
        let mut track = Record::default();
        for (plane, shift) in (0..).zip(SHIFTS) {
            // A plane that has moved to +x sees its hits further to −x.
            let (locals, globals) = ([(1, 1.0), (2, f64::from(plane))], [(101 + plane, -1.0)]);
            track.push(random.gauss(-shift, SIGMA), SIGMA, locals, globals);
        }
        writer.write(&track)?;
    }
    Ok(writer.into_inner())
}
