"""The route that queries several collections at once."""

from fastapi import APIRouter

router = APIRouter(tags=["Questions"])
