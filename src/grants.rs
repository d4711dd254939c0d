//! What the command line gives to a program: its arguments, folders, variables and servers.

use segue_wasm_runtime::{Destination, Host};

#[derive(Default, clap::Args)]
pub struct Grants {
    /// Grant a folder, under its own name or another
    #[arg(long, value_name = "DIR[::NAME]")]
    dir: Vec<String>,
    #[command(flatten)]
    pub variables: Variables,
    /// The program's own arguments
    #[arg(last = true)]
    pub args: Vec<String>,
}

#[derive(Default, clap::Args)]
pub struct Variables {
    /// Grant a variable, with its present value or another
    #[arg(long, value_name = "NAME[=VALUE]")]
    env: Vec<String>,
}

#[derive(clap::Args)]
pub struct Servers {
    /// Grant HTTP and HTTPS requests to a server, on one port or on any
    #[arg(long, value_name = "HOST[:PORT]")]
    allow_host: Vec<Destination>,
}

impl Grants {
    /// The path of each folder, and the name by which the program knows it.
    pub fn folders(&self) -> impl Iterator<Item = (&str, &str)> {
        self.dir.iter().map(|grant| grant.split_once("::").unwrap_or((grant, grant)))
    }

    pub fn host(&self) -> Host {
        let host = self.folders().fold(Host::new().args(&self.args), |host, (path, name)| host.dir(path, name));
        self.variables.grant(host)
    }
}

impl Variables {
    /// A variable that is named but not set is left out.
    pub fn values(&self) -> impl Iterator<Item = (String, String)> {
        self.env.iter().filter_map(|grant| match grant.split_once('=') {
            Some((name, value)) => Some((name.to_owned(), value.to_owned())),
            None => Some((grant.clone(), std::env::var_os(grant)?.to_string_lossy().into_owned())),
        })
    }

    pub fn grant(&self, host: Host) -> Host {
        self.values().fold(host, |host, (name, value)| host.env(name, value))
    }
}

impl Servers {
    pub fn grant(&self, host: Host) -> Host {
        self.allow_host.iter().cloned().fold(host, Host::allow_host)
    }
}
