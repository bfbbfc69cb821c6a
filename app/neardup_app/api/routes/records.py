"""The routes that look into a file of records, and copy it without some. They use no collection."""

from fastapi import APIRouter

router = APIRouter(tags=["Files of records"])
