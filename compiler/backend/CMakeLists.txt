skc_component(backend DEPENDS skc_syntax skc_skeleton skc_plan)
file(GLOB templates CONFIGURE_DEPENDS templates/*)
skc_embed(skc_backend ${templates} ${PROJECT_SOURCE_DIR}/runtime/include/skc/status.h
          ${PROJECT_SOURCE_DIR}/runtime/include/skc/time_type.h)
