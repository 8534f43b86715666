"""The web application: `basketlab app`, or `streamlit run app.py`."""

from pages.components.frame import navigation
from pages.components.waiting import leave_last_fragment

leave_last_fragment()
navigation().run()
