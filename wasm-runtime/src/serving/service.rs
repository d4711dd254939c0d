//! A service, whose component may be replaced while it is being served.

use std::sync::{Arc, PoisonError, RwLock};

use super::handler::{Grants, Handler};
use crate::error::Error;
use crate::host::Host;
use crate::limits::Limits;
use crate::network::Client;

/// A compiled component that exports `wasi:http/incoming-handler` 0.2 or `wasi:http/handler` 0.3. It gets the clock,
/// random numbers, standard output and standard error, and only such variables and servers as its [`Host`] grants.
///
/// Its clones are the same service.
#[derive(Clone)]
pub struct Service {
    handler: Arc<RwLock<Option<Arc<Handler>>>>,
    grants: Arc<Grants>,
    limits: Limits,
}

impl Service {
    /// Validates and compiles a component, which gets no variables or servers. The limits hold for each request.
    pub fn load(component: &[u8], limits: Limits) -> Result<Service, Error> {
        let service = Service::new(Host::new(), limits)?;
        service.replace(component).map(|()| service)
    }

    /// A service that answers with a 503 until [`Service::replace`] gives it a component. A host that grants anything but
    /// variables and servers is refused.
    pub fn new(host: Host, limits: Limits) -> Result<Service, Error> {
        let has_streams = host.input.is_some() || host.capture;
        if has_streams || !host.args.is_empty() || !host.folders.is_empty() || !host.functions.is_empty() {
            return Err(Error::mismatch("the host of a service can grant only variables and servers"));
        }
        let grants = Arc::new(Grants { client: Client::of(&host), variables: host.variables });
        Ok(Service { handler: Arc::default(), grants, limits })
    }

    /// Validates and compiles a component, which answers the requests that come from now on. Those in progress finish on
    /// the one before it. After an error the service is as it was.
    pub fn replace(&self, component: &[u8]) -> Result<(), Error> {
        let handler = Arc::new(Handler::load(component, self.grants.clone(), self.limits)?);
        let before = self.handler.write().unwrap_or_else(PoisonError::into_inner).replace(handler);
        // Freeing an engine takes a while, so it is done with the lock released.
        drop(before);
        Ok(())
    }

    pub(super) fn handler(&self) -> Option<Arc<Handler>> {
        self.handler.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
