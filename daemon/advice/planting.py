"""A field of the site file, in the terms of the crop mathematics."""

from mirab.config.site import Site
from mirab.config.site.field import Field
from mirab.optimizers.crop.records import Crop, Layer, Planting, Soil


def planting_of(site: Site, field: Field) -> Planting:
    crop, soil = field.crop, field.soil
    return Planting(
        crop=Crop(
            stage_days=crop.stage_days,
            kcb=crop.kcb_for(site.weather.reference),
            root_depth_m=crop.root_depth_m,
            jensen=crop.jensen,
            height_m=crop.height_m,
            depletion_fraction=crop.depletion_fraction,
        ),
        soil=Soil(
            layers=tuple(
                Layer(
                    each.bottom_cm, each.field_capacity, each.wilting_point, soil.initial_in(each)
                )
                for each in field.layers
            ),
            evaporation_depth_cm=soil.evaporation_depth_cm,
            readily_evaporable_mm=soil.readily_evaporable_mm,
            curve_number=soil.curve_number,
            groundwater_rise_mm_day=soil.groundwater_rise_mm_day,
        ),
        model=field.model,
        yield_basis=field.yield_basis,
        tall_reference=site.weather.reference == "tall",
        efficiency=field.irrigation.efficiency,
        wetted_fraction=field.irrigation.wetted_fraction,
    )
