use crate::support::Sandbox;

#[test]
fn wrong_usage_exits_with_two() {
    let run = Sandbox::new().run(&["--no-such-flag"]);
    assert_eq!(run.code, Some(2));
    assert!(run.stderr.contains("--no-such-flag"));
}
