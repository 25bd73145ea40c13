//! What the DDDB format means, against values worked out by hand.

use sagrada_detdesc::{Kind, Shape, Value};

use crate::support::{MATERIALS, Scratch, assert_near};

/// The placements of a volume that holds `daughters`, each as its name and where it takes `point`.
fn placed(daughters: &str, point: [f64; 3]) -> Vec<(String, [f64; 3])> {
    let cube = r#"<logvol name="Cube" material="Si"><box name="b" sizeX="1" sizeY="1" sizeZ="1"/></logvol>"#;
    let scratch = Scratch::with_store(&format!(
        r#"{MATERIALS}{cube}<logvol name="Mother">{daughters}</logvol>"#
    ));
    let mother = scratch.snapshot().volume("Mother").unwrap();
    mother
        .placements
        .iter()
        .map(|daughter| (daughter.name.clone(), daughter.transform.apply(point)))
        .collect()
}

#[test]
fn steps_rotate_first_and_follow_each_other_in_order() {
    let cases = [
        (
            r#"<posXYZ x="10"/><rotXYZ rotX="90*deg" rotZ="90*deg"/>"#,
            [1.0, 2.0, 3.0],
            [8.0, -3.0, 1.0],
        ),
        (
            r#"<transformation><posXYZ x="10"/><posXYZ y="5"/><rotXYZ rotZ="90*deg"/></transformation>"#,
            [1.0, 0.0, 0.0],
            [0.0, 16.0, 0.0],
        ),
        (
            r#"<posRPhiZ r="2" phi="90*deg" z="3"/>"#,
            [1.0, 0.0, 0.0],
            [1.0, 2.0, 3.0],
        ),
        (
            r#"<posRThPhi r="2" theta="90*deg" phi="180*deg"/>"#,
            [0.0, 1.0, 0.0],
            [-2.0, 1.0, 0.0],
        ),
        (
            r#"<posXYZ x=""/><rotAxis axTheta="90*deg" axPhi="360*deg" angle="90*deg"/>"#,
            [0.0, 1.0, 0.0],
            [0.0, 0.0, 1.0],
        ),
    ];
    for (step, point, expected) in cases {
        assert_near(
            placed(
                &format!(r#"<physvol name="P" logvol="Cube">{step}</physvol>"#),
                point,
            )[0]
            .1,
            expected,
            1e-12,
        );
    }
}

#[test]
fn copies_shift_and_spin_separately() {
    let row = r#"<paramphysvol number="3"><physvol name="P:2+3" logvol="Cube"><posXYZ x="100"/></physvol>
        <posXYZ x="20"/><rotXYZ rotZ="90*deg"/></paramphysvol>"#;
    let expected = [
        ("P:5", [101.0, 0.0, 0.0]),
        ("P:6", [120.0, 1.0, 0.0]),
        ("P:7", [139.0, 0.0, 0.0]),
    ];
    assert_eq!(
        placed(row, [1.0, 0.0, 0.0]),
        expected.map(|(name, point)| (name.to_owned(), point))
    );
}

#[test]
fn nested_grids_interleave_their_copy_numbers() {
    let grid = r#"<paramphysvol2D number1="2" number2="2.9">
        <paramphysvol number="2"><physvol name="P" logvol="Cube"/><posXYZ z="1"/></paramphysvol>
        <posXYZ x="10"/><posXYZ y="100"/></paramphysvol2D>"#;
    let (names, points): (Vec<_>, Vec<_>) = placed(grid, [0.0; 3]).into_iter().unzip();
    assert_eq!(
        names,
        ["P", "P:2", "P:4", "P:6", "P:1", "P:3", "P:5", "P:7"]
    );
    assert_eq!(
        [points[1], points[2], points[7]],
        [[10.0, 0.0, 0.0], [0.0, 100.0, 0.0], [10.0, 100.0, 1.0]]
    );
}

#[test]
fn materials_get_their_radiation_and_interaction_lengths() {
    let scratch = Scratch::with_store(
        r#"<catalog name="Materials">
        <element name="Si" density="2.33*g/cm3" radlen="1"><atom A="28.09*g/mole" Zeff="14"/></element>
        <element name="H"><atom A="1.00794*g/mole" Zeff="1"/></element>
        <isotope name="O16" A="16*g/mole" Z="8"/><isotope name="O18" A="18*g/mole" Z="8"/>
        <element name="O"><isotoperef href="x.xml#O16" fractionmass="3"/><isotoperef href="x.xml#O18" fractionmass="1"/></element>
        <material name="Water" density="1*g/cm3"><component name="H" natoms="2.7"/><component name="O" natoms="1"/></material>
        <material name="Given" density="1*g/cm3" lambda="7"><component name="x/../Water" fractionmass="0.3"/></material>
        <material name="Effective" density="2.33*g/cm3" Aeff="28.09*g/mole" Zeff="14"/></catalog>"#,
    );
    let snapshot = scratch.snapshot();
    let lengths = |name: &str| {
        let material = snapshot.material(&format!("Materials/{name}")).unwrap();
        [
            material.properties.radiation_length,
            material.properties.interaction_length,
        ]
    };
    assert_near(lengths("Si"), [93.67620, 456.6282], 1e-4);
    assert_near(lengths("Effective"), lengths("Si"), 1e-12);
    // The Particle Data Group has 63.04 g/cm² for hydrogen, and 34.24 for oxygen of A = 15.999.
    let (hydrogen, oxygen) = (2.0 * 1.00794, 16.5);
    let water = 10.0 * (hydrogen + oxygen) / (hydrogen / 63.04 + 15.999 / 34.24);
    assert_near([lengths("Water")[0]], [water], 0.05);
    assert_near(lengths("Given"), [lengths("Water")[0], 7.0], 1e-9);
}

#[test]
fn a_parameter_is_sought_in_the_document_then_above_then_anywhere() {
    let scratch = Scratch::new(&[
        (
            "detector.xml",
            r#"<DDDB><parameter name="Above" value="Own*10"/><parameter name="Own" value="-1"/><parameter name="cm" value="7"/>
            <catalog name="dd"><conditionref href="a.xml#C"/><catalogref href="far.xml#Far"/></catalog></DDDB>"#,
        ),
        (
            "a.xml",
            r#"<DDDB><parameter name="Own" value="1"/>
            <condition name="C"><paramVector name="v">Own Above cm Distant 2*Sum</paramVector></condition>
            <parameter name="Own" value="2"/><macro name="Own" value="3"/><macro name="Sum" value="1+1"/>
            <parameter name="1Unused" value="(("/></DDDB>"#,
        ),
        (
            "far.xml",
            r#"<DDDB><parameter name="Distant" value="Own + 100"/><catalog name="Far"/></DDDB>"#,
        ),
    ]);
    assert_eq!(
        scratch
            .snapshot()
            .condition("C")
            .unwrap()
            .doubles("v")
            .unwrap(),
        [2.0, 20.0, 7.0, 102.0, 4.0]
    );
}

#[test]
fn a_template_gives_each_key_its_own_volume() {
    let scratch = Scratch::new(&[
        (
            "detector.xml",
            &format!(
                r#"<DDDB><catalog name="dd">{MATERIALS}
            <logvolref href="t.xml[007]#Hpd007"/><logvolref href="t.xml[007]#In7007"/></catalog></DDDB>"#
            ),
        ),
        (
            "t.xml",
            r#"<DDDB><logvol name="Hpd-KEY-"><physvol name="pv-KEY-:-KEY-" logvol="/dd/In7-KEY-"/></logvol>
            <logvol name="In7-KEY- " material="Si"><box name="b-KEY-" sizeX="1" sizeY="2" sizeZ="3"/></logvol></DDDB>"#,
        ),
    ]);
    let volume = scratch.snapshot().volume("Hpd007").unwrap();
    let daughter = &volume.placements[0];
    let solid = &daughter.volume.body.as_ref().unwrap().solid;
    assert_eq!(
        (&*daughter.name, daughter.copy_number, solid.name()),
        ("pv007:7", 7, "b007")
    );
    assert_eq!(
        *solid.shape(),
        Shape::Box {
            size: [1.0, 2.0, 3.0]
        }
    );
}

#[test]
fn values_have_the_types_that_they_declare() {
    let scratch = Scratch::with_store(
        r#"<condition name="C"><param name="d"> 1 + <!-- two --> 2 </param><param name="i" type="int">-2.9</param>
        <param name="s" type="std::string"> "a b" </param><paramVector name="e" type="int"/><param name="d">4*cm</param>
        <map name="m" keytype="int" valuetype="string"><item key="1+1" value="x"/><item key="2" value="y"/></map>
        <specific><Readout gain="2">text</Readout></specific></condition>
        <detelem name="E" classID="77"><userParameter name="s" type="string">"a b"</userParameter></detelem>
        <tabproperty name="T" type="RINDEX" xunit="10">2 5 <entry x="3" y="1"/> 1 6*2</tabproperty>"#,
    );
    let snapshot = scratch.snapshot();
    let condition = snapshot.condition("C").unwrap();
    let expected =
        serde_json::json!({"d": 40.0, "i": -2, "s": "\"a b\"", "e": [], "m": {"2": "y"}});
    assert_eq!(
        serde_json::to_value(&condition.parameters).unwrap(),
        expected
    );
    assert_eq!(condition.specific, [r#"<Readout gain="2">text</Readout>"#]);
    let element = snapshot.element("E").unwrap();
    assert_eq!(
        (element.class_id, element.parameters.get("s")),
        (77, Some(&Value::Text("a b".into())))
    );
    assert_eq!(
        snapshot.table("T").unwrap().points,
        [[10.0, 12.0], [20.0, 5.0], [30.0, 1.0]]
    );
}

#[test]
fn an_alignment_acts_in_its_element_s_frame_about_its_pivot() {
    let scratch = Scratch::with_store(&format!(
        r#"{MATERIALS}<logvol name="Cube" material="Si"><box name="b" sizeX="1" sizeY="1" sizeZ="1"/></logvol>
        <logvol name="World"><physvol name="First" logvol="Cube"/>
          <physvol name="P" logvol="Cube"><posXYZ z="100"/><rotXYZ rotY="90*deg"/></physvol></logvol>
        <detelem name="Top"><geometryinfo lvname="World" condition="Ignored"/>
          <detelem name="E"><geometryinfo lvname="Cube" support="Top" rpath="1" condition="D"/></detelem></detelem>
        <condition name="D" classID="6"><paramVector name="dPosXYZ">1 0 0</paramVector>
          <paramVector name="dRotXYZ">0 0 90*deg</paramVector><paramVector name="pivotXYZ">0 10 0</paramVector></condition>"#
    ));
    let snapshot = scratch.snapshot();
    assert_near(
        snapshot.delta("D").unwrap().origin(),
        [11.0, 10.0, 0.0],
        1e-12,
    );
    assert_near(
        snapshot.ideal_matrix("Top/E").unwrap().origin(),
        [0.0, 0.0, 100.0],
        0.0,
    );
    assert_near(
        snapshot.aligned_matrix("Top/E").unwrap().origin(),
        [0.0, 10.0, 89.0],
        1e-12,
    );
}

#[test]
fn references_name_files_directories_and_variables() {
    let condition = |name: &str| format!(r#"<DDDB><condition name="{name}"/></DDDB>"#);
    let scratch = Scratch::new(&[
        (
            "detector.xml",
            r#"<DDDB><catalog name="dd"><catalogref href="sub/../Plain.xml"/><conditionref href="git:/c.xml:12#a/Channel"/>
            <catalogref href="conddb:/Dir"/><conditionref href="${SAGRADA_NEVER_SET}/x.xml#Unset"/></catalog></DDDB>"#,
        ),
        ("Plain.xml", &condition("Plain")),
        ("c.xml:12", &condition("Channel")),
        ("Dir/Z", &condition("Z")),
        ("Dir/Inner/Y", &condition("Y")),
        ("Dir/left-out.xml", ""),
    ]);
    let listed = scratch.snapshot().walk("/dd").unwrap();
    let found: Vec<_> = listed
        .iter()
        .map(|entry| {
            (
                &entry.path[3..],
                entry.kind,
                entry.fault.as_ref().map(|fault| fault.code()),
            )
        })
        .collect();
    let expected = [
        ("", Kind::Catalog, None),
        ("/Plain", Kind::Condition, None),
        ("/Channel", Kind::Condition, None),
        ("/Dir", Kind::Catalog, None),
        ("/Dir/Z", Kind::Condition, None),
        ("/Dir/Inner", Kind::Catalog, None),
        ("/Dir/Inner/Y", Kind::Condition, None),
        ("/Unset", Kind::Condition, Some("unset-variable")),
    ];
    assert_eq!(found, expected);
}
