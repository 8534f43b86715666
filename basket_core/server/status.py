"""What the pages may know about how this process was started."""

import threading

protected = threading.Event()  # set by `basketlab app`, and never under `streamlit run`
