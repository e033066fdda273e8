"""JSON Schemas for editors, from the models that check the files.

python -m stokesgmls._case.schema stokesgmls._case.solids.keys:CASES
"""

import json
import pkgutil
import sys
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from stokesgmls._case.reader import Reader

_KEYWORDS = {"ge": "minimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _ForEditors(GenerateJsonSchema):
    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        """Pydantic leaves its own names on bounds that follow a validator."""
        inner = super().generate_inner(schema)
        return {_KEYWORDS.get(name, name): value for name, value in inner.items()}

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        """A key that may be left out may be null."""
        return self.get_flattened_anyof([self.generate_inner(schema["schema"]), {"type": "null"}])

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        """Not `oneOf`, since a value may fit both forms."""
        forms = schema["choices"].values()
        return self.get_flattened_anyof([self.generate_inner(form) for form in forms])

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        """A number may be written as a formula."""
        return super().float_schema(schema) | {"type": ["number", "string"]}

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return super().int_schema(schema) | {"type": ["integer", "string"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema(reader: Reader) -> JsonSchemaValue:
    schema = TypeAdapter(reader.kind).json_schema(schema_generator=_ForEditors)
    forms = [schema["$defs"][own["$ref"].rpartition("/")[2]] for own in schema.get("anyOf", ())]
    for form in forms or [schema]:
        form["properties"]["$schema"] = {"description": "For editors; ignored.", "type": "string"}
    return {"$schema": "http://json-schema.org/draft-07/schema#"} | schema


if __name__ == "__main__":
    print(json.dumps(json_schema(pkgutil.resolve_name(sys.argv[1])), indent=1))
