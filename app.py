"""The web application: `basketlab app`, or `streamlit run app.py`."""

from pages.components.frame import navigation

navigation().run()
