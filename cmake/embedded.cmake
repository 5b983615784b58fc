# The files that are built into the library: the report's page and scripts, and the starters.

# Sets `result` to the files' bytes, one after another, as the initialiser of a C string.
function(read_as_string result)
  set(bytes "")
  foreach(source ${ARGN})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    file(READ ${source} part HEX)
    string(APPEND bytes ${part})
  endforeach()
  string(REGEX REPLACE "(..)" "'\\\\x\\1'," bytes ${bytes})
  set(${result} "{${bytes}0}" PARENT_SCOPE)
endfunction()

# The scripts are joined in this order.
set(scripts charts.js names.js answer.js contacts.js motions.js paths.js wheels.js page.js)
list(TRANSFORM scripts PREPEND ${PROJECT_SOURCE_DIR}/host/report/)
read_as_string(page_js ${scripts})
read_as_string(page_html ${PROJECT_SOURCE_DIR}/host/report/page.html)

file(GLOB starter_files CONFIGURE_DEPENDS sweeps/starters/*.json)
set(starters "")
foreach(file ${starter_files})
  get_filename_component(kind ${file} NAME_WE)
  read_as_string(text ${file})
  string(APPEND starters "\"${kind}\", (const char[])${text},\n")
endforeach()

file(CONFIGURE OUTPUT embedded.c CONTENT "const char page_html[] = ${page_html};
const char page_js[] = ${page_js};
const char *const starters[] = {${starters}0};
")
list(APPEND HOST_SOURCES ${PROJECT_BINARY_DIR}/embedded.c)
