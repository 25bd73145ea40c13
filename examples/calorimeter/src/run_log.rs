//! A service that listens for incidents.

use sagrada::{Component, Incident, Listener, Needs};

pub struct RunLog;

impl Component for RunLog {
    fn declare(needs: &mut Needs) -> Self {
        let log = needs.log();
        needs.listen(Listener::new(Incident::BEGIN_RUN, move |incident| {
            log.info(format_args!("run {} begins", incident.source));
            Ok(())
        }));
        Self
    }
}
