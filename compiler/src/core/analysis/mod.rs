//! What the optimiser and the back end both need to know of handlers, decided in one place so that they agree.

mod channel;
mod descent;
mod discards;
mod masking;
mod resumption;
mod sight;
mod snapshot;
mod vars;

pub use channel::{Channel, Op};
pub use descent::stack_pays;
pub use discards::shows_discards;
pub use masking::Masking;
pub use resumption::{Need, Resumes, Resumption, Uses, may_drop_resumption, without_hold};
pub use sight::{count_uses, stays_in_sight};
pub use snapshot::{Multi, snapshot_need};
pub use vars::{VarUse, var_uses};
