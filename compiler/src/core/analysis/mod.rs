//! What the optimiser and the back end both need to know of handlers, decided in one place so that they agree.

mod channel;
mod resumption;
mod snapshot;
mod vars;

pub use channel::{Channel, Op};
pub use resumption::{Need, Resumes, Resumption, Uses, without_hold};
pub use snapshot::{Multi, snapshot_need};
pub use vars::{VarUse, var_uses};
