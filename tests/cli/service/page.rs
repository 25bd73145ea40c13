//! What the page's routes refuse. The page itself is tested in a browser, in `web/tests`.

use super::{Server, demo};

const SLICE: &str = "/page/slice?normal=1&offset=0";

#[test]
fn costly_questions_are_bounded() {
    let sandbox = demo();
    let server = Server::start(&sandbox, "--db d/conditions.db --detector d");
    let slice = server.get(&format!("{SLICE}&width=40&height=30")).json(200);
    assert_eq!(slice["rows"].as_array().unwrap().len(), 30);
    for question in [
        &format!("{SLICE}&width=100000&height=100000"),
        &format!("{SLICE}&width=0&height=30"),
        &format!("{SLICE}&width=40&height=30&window=0,NaN,0,1"),
        "/page/map?eta_min=2&eta_max=inf&to_z=100",
        "/page/scene?depth=100000",
        "/page/fault?fault=[[[99],[99],[99]],[0,0,0]]",
    ] {
        let status = server.get(question).status;
        assert!(matches!(status, 400 | 404), "{question}: {status}");
    }
}

#[test]
fn a_private_server_gives_away_only_the_pages_own_files() {
    let sandbox = demo();
    let server = Server::start(&sandbox, "--db d/conditions.db --detector d --private");
    assert_eq!(server.get("/").status, 200);
    for route in [
        "about",
        "revisions",
        "scene",
        "check",
        "search?words=a",
        "app.js/../about",
    ] {
        assert_eq!(server.get(&format!("/page/{route}")).status, 401, "{route}");
    }
}
