"""The routes that store and list a reviewer's decisions."""

from fastapi import APIRouter

router = APIRouter(tags=["Decisions"])
