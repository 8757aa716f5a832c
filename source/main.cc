#include <fixfem/study/command_line.h>

int main(int argc, char **argv)
{
  return fixfem::run_command_line(argc, argv);
}
