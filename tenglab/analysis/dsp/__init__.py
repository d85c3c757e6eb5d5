"""The one signal pipeline that all analyses share. `pipeline` names its stages."""
