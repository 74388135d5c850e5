"""The owner's token, which the daemon makes when it first needs one."""

import logging

from harken.access.tokens import Tokens, Wish
from harken.storage.folder import DataFolder

_log = logging.getLogger(__name__)

_NAME = "owner"


async def provide_for_owner(tokens: Tokens, folder: DataFolder, *, is_shared: bool) -> None:
    """See that the data folder has a token that works. A cluster's nodes need only one."""
    if not tokens.find(folder.read(folder.owner_token) or ""):
        if is_shared and list(tokens):
            return
        await tokens.records.delete(_NAME)
        made = await tokens.create(Wish(name=None if is_shared else _NAME))
        folder.write(folder.owner_token, made.token)
    _log.info("Tokens are required; the owner's is in %s", folder.owner_token)
