//! An operation of an `extern effect`, and the checking of a host's answer to it.

use std::sync::Arc;

use crate::error::{Error, ErrorKind};
use crate::host::Answer;
use crate::interface::Signature;
use crate::value::Packed;

/// The names of its effect and of itself, and its types.
#[derive(Clone)]
pub struct Operation(pub Arc<((String, String), Signature)>);

impl Operation {
    /// An answer that comes later is always a message.
    pub fn pack(&self, answer: Answer, is_later: bool) -> Result<Packed, Error> {
        let ((effect, name), Signature { result, .. }) = &*self.0;
        let failed = |what: String| Error::new(ErrorKind::Host, format!("the host function `{effect}.{name}` {what}"));
        let (value, mut packed) = (answer.map_err(|message| failed(format!("failed: {message}")))?, Packed::default());
        let fits = if is_later { packed.write(&value, result) } else { packed.push(&value, result) };
        fits.ok_or_else(|| failed(format!("must give {result}, but gave {}", packed.refused(&value))))?;
        Ok(packed)
    }
}
