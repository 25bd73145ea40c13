//! Mille files, steering files and tables of labels.

use std::path::Path;

use sagrada::Result;
use sagrada::pede::{self, Flavour, Labels, Record, Writer};

use crate::mutate::Mutator;
use crate::{search, search_bytes};

const STEERING: &str = "\
Cfiles
tracks.bin -- 2 ! twice
Parameter
1 0 -1
2 0.1 0.5
Constraint 0.01
3 1 4 -1
Measurement 0 1D-2
4 1
entries 2 1 3
chisqcut 30 6
outlierdownweighting 4
dwfractioncut 0.4
regularisation 0.1 1
scaleerrors 1.1 1
monitorresiduals 3 100
printrecord 2 -1
globalcorr
method inversion 3 0.1
end
";

fn tracks(flavour: Flavour) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), flavour);
    for track in 0..4 {
        let mut record = Record::default();
        for plane in 1..=4 {
            let residual = 0.01 * f64::from(plane * track % 3);
            record.push(
                residual,
                0.02,
                [(1, 1.0), (2, f64::from(plane))],
                [(plane, 1.0)],
            );
        }
        writer.write(&record).unwrap();
    }
    writer.into_inner()
}

fn fit(folder: &Path) -> Result<()> {
    pede::report(&pede::run(&folder.join("steer.txt"), folder)?, None).map(drop)
}

#[test]
fn steering_files() {
    search(&[("steer.txt", STEERING)], 4, |folder, _| {
        std::fs::write(folder.join("tracks.bin"), tracks(Flavour::Floats)).unwrap();
        fit(folder)
    });
}

#[test]
fn mille_files() {
    for flavour in [Flavour::Floats, Flavour::Doubles, Flavour::Fortran] {
        search_bytes(
            &[("tracks.bin", &tracks(flavour))],
            8,
            Mutator::damage_bytes,
            |folder, _| {
                std::fs::write(folder.join("steer.txt"), STEERING).unwrap();
                fit(folder)
            },
        );
    }
}

#[test]
fn tables_of_labels() {
    let table = "label,element,parameter,factor\n101,/dd/Structure/A,x,-10\n102,Plane*,rz,\n";
    search(&[("labels.csv", table)], 4, |folder, _| {
        Labels::read(&folder.join("labels.csv")).map(drop)
    });
}
