//! Field maps, spectra, and the tables of an alignment.

use sagrada::alignment::{Aligner, Constraint, Dof};
use sagrada::{Detector, Job, Options, Time};

use crate::{DEMO, search};

#[test]
fn field_maps() {
    let description = r#"<DDDB><catalog name="dd"><catalog name="Conditions"><condition name="MagneticField">
        <param name="Files" type="string">map.txt</param><param name="Symmetry" type="string">z:normal</param>
        <param name="FieldUnit" type="string">kG</param><paramVector name="Origin">0 0 1</paramVector>
        </condition></catalog></catalog></DDDB>"#;
    let round = "# r [cm], z [cm], Br, Bz\n0,0,0,2\n0,5,0,2\n9,0,0,2.5\n9,5,0.1,2\n";
    let corners = (0..8).map(|at| format!("{} {} {} 0.1 1 0\n", at & 1, at & 2, at & 4));
    let header =
        "2 2 2 2\n1 X [MM]\n2 Y [MM]\n3 Z [MM]\n4 BX [FLUXU]\n5 BY [FLUXU]\n6 BZ [FLUXU]\n0\n";
    let opera = header.to_owned() + &corners.collect::<String>();
    for map in [round, &opera] {
        search(
            &[("detector.xml", description), ("map.txt", map)],
            4,
            |folder, _| {
                let field = Detector::open(folder)?.at(Time::EPOCH).field()?;
                for point in [[0.0; 3], [0.5, 1.0, -2.0], [1e300, 0.0, 3.0]] {
                    field.at(point);
                }
                Ok(())
            },
        );
    }
}

#[test]
fn spectra() {
    let description = r#"<DDDB><catalog name="dd"><condition name="Gains"><paramVector name="Gains">50.0</paramVector></condition></catalog></DDDB>"#;
    let entries = |bin: i32| 5 + 400 / (1 + (bin - 20).pow(4));
    let table = (0..40).map(|bin| format!("{bin},{},0\n", entries(bin)));
    let table = "counts,entries,channel\n".to_owned() + &table.collect::<String>();
    let spe = (0..40).map(|bin| format!("{}\n", entries(bin)));
    let spe = format!(
        "$SPEC_ID:\nx\n$DATA:\n0 39\n{}$ROI:\n",
        spe.collect::<String>()
    );
    for spectrum in [table, spe] {
        search(
            &[("detector.xml", description), ("spectrum", &spectrum)],
            8,
            |folder, _| {
                let options = format!(
                "DetectorDataSvc.DetDbLocation = {folder:?}; ApplicationMgr.TopAlg = {{'CalibrateGains/C'}};
                 ApplicationMgr.EvtMax = 0; ApplicationMgr.OutputLevel = 7; C.Gains = '/dd/Gains'; C.Spectra = {{{:?}}};",
                folder.join("spectrum")
            );
                let job = Job::configure(&Options::parse(&options)?, &sagrada::components())?;
                job.run().error.map_or(Ok(()), Err)
            },
        );
    }
}

#[test]
fn hits_and_constraints() {
    let mut hits = "track,element,u,v,sigma_u,sigma_v,drift,momentum [GeV],run\n".to_owned();
    for (track, plane) in (0..24).map(|row| (row / 6, row % 6)) {
        let element = format!("/dd/Structure/Spectrometer/Tracker/Left/Plane{plane}");
        let (v, drift) = if plane == 4 {
            ("", "-0.01")
        } else {
            ("1.5", "")
        };
        hits += &format!("{track},{element},{track},{v},0.01,0.01,{drift},5,7\n");
    }
    let sums = "constraint,element,parameter,factor,value\na,/**/Left/Plane1,x,2,0.001\na,/**/Left/Plane2,x,-1,\n";
    search(
        &[("hits.csv", &hits), ("sums.csv", sums)],
        16,
        |folder, _| {
            let aligner = Aligner::new()
                .float("/**/Left/Plane[12]", &[Dof::X])
                .min_entries(1)
                .constrain(Constraint::read(&folder.join("sums.csv"))?);
            let detector = Detector::open(DEMO)?;
            aligner
                .fit(&detector, Time::EPOCH.into(), &folder.join("hits.csv"))
                .map(drop)
        },
    );
}
