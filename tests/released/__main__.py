"""Records a release: python -m tests.released > tests/released/release-NAME.json"""

import json

from tests.released.stored import answers
from tests.released.surface import attributes, flags, functions, json_fields, workbooks

parts = (functions, attributes, flags, json_fields, workbooks, answers)
print("{\n" + ",\n".join(f"{json.dumps(part.__name__)}: {json.dumps(part())}" for part in parts) + "\n}")
