"""Lists a collection in small pages, since parsing a page holds up every signal."""

from collections.abc import AsyncIterator
from urllib.parse import urlencode

from agentsig.kube import Json, Kube

PAGE_SIZE = 200
METADATA_ONLY = "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1"


async def list_objects(
    kube: Kube, collection: str, query: dict[str, str], accept: str = "application/json"
) -> AsyncIterator[Json]:
    query = {**query, "limit": str(PAGE_SIZE)}
    while True:
        page = await kube.call("GET", f"{collection}?{urlencode(query)}", accept=accept)
        for item in page.get("items") or ():
            yield item
        if not (more := page["metadata"].get("continue")):
            return
        query["continue"] = more
