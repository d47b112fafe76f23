"""Turns Esri's JSON, which ArcGIS services return, into GeoJSON."""

from typing import Any

_LISTS = ("features", "candidates", "locations", "results")


def as_features(content: Any) -> dict[str, Any] | None:
    """Returns a FeatureCollection, or None if there is no geometry with a `spatialReference`."""
    whole = content if isinstance(content, dict) else {"features": content}
    items = next((whole[key] for key in _LISTS if key in whole), [whole])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return None
    shapes = [item.get("geometry", item.get("location", item)) for item in items]
    owners = (owner for owner in (whole, *shapes) if isinstance(owner, dict))
    system = next(filter(None, (owner.get("spatialReference") for owner in owners)), None)
    if not system or not any(map(_geometry, shapes)):
        return None
    features = [
        {"properties": item.get("attributes") or item, "geometry": _geometry(shape)}
        for item, shape in zip(items, shapes, strict=True)
    ]
    return {"type": "FeatureCollection", "crs": system, "features": features}


def _geometry(shape: Any) -> dict[str, Any] | None:
    match shape:
        case {"x": x, "y": y} if x not in (None, "NaN"):  # An empty point has no x.
            return {"type": "Point", "coordinates": [x, y]}
        case {"points": points}:
            return {"type": "MultiPoint", "coordinates": points}
        case {"paths": lines} | {"rings": lines}:
            return {"type": "MultiLineString", "coordinates": lines}
    return None
