//! The flags of `tocsin operator`.

use std::net::IpAddr;

#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The image that the functions' pods run
    #[arg(long)]
    pub image: String,

    /// When nodes pull that image
    #[arg(
        long,
        value_name = "POLICY",
        default_value = "IfNotPresent",
        value_parser = ["Always", "IfNotPresent", "Never"]
    )]
    pub image_pull_policy: String,

    /// The PriorityClass of the functions' pods
    #[arg(long, value_name = "NAME")]
    pub priority_class: Option<String>,

    /// The IP address on which /livez, /readyz and /metrics are served, at port 8080
    #[arg(long, value_name = "IP", default_value = "127.0.0.1")]
    pub address: IpAddr,
}
