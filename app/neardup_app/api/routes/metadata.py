"""The route that changes a document's metadata alone."""

from fastapi import APIRouter

router = APIRouter(tags=["Documents"])
