use std::path::Path;

use anyhow::Result;

pub async fn serve(_file: &Path, _ready: impl FnOnce()) -> Result<()> {
    anyhow::bail!("the service is not built yet")
}
